benchmark('repair', find_program('bench_repair.py'), depends: programs['elsrd'],
  env: {'ELSR_BUILD': meson.project_build_root()}, timeout: 900, verbose: true)
benchmark('scaling', find_program('bench_scaling.py'), depends: programs['elsrd'],
  env: {'ELSR_BUILD': meson.project_build_root()}, timeout: 900, verbose: true)
benchmark('bfd', find_program('bench_bfd.py'), depends: programs['elsrd'],
  env: {'ELSR_BUILD': meson.project_build_root()}, timeout: 900, verbose: true)
