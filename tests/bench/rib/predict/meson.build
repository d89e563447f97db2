benchmark('maps', find_program('bench_maps.py'), depends: programs['elsrctl'],
  env: {'ELSR_BUILD': meson.project_build_root()}, timeout: 300, verbose: true)
