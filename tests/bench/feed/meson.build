benchmark('convergence', find_program('bench_convergence.py'),
  depends: [programs['elsrd'], programs['elsr-feed']],
  env: {'ELSR_BUILD': meson.project_build_root()}, timeout: 300, verbose: true)
benchmark('bgp', find_program('bench_bgp.py'), depends: [programs['elsrd'], programs['elsr-feed']],
  env: {'ELSR_BUILD': meson.project_build_root()}, timeout: 600, verbose: true)
foreach name : ['isis', 'ospf']
  benchmark(name, find_program('bench_' + name + '.py'),
    depends: [programs['elsrd'], programs['elsr-feed']],
    env: {'ELSR_BUILD': meson.project_build_root()}, timeout: 300, verbose: true)
endforeach
