benchmark('convergence', find_program('bench_convergence.py'),
  depends: [programs['elsrd'], programs['elsr-feed']],
  env: {'ELSR_BUILD': meson.project_build_root()}, timeout: 300, verbose: true)
