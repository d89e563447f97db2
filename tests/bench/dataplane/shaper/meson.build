benchmark('shaper_against_rte_sched',
  executable('bench_rte_sched', 'bench_rte_sched.c', dependencies: [shaper_dep, libm],
    include_directories: test_include),
  timeout: 120, verbose: true)
benchmark('shaper_slices', executable('bench_slices', 'bench_slices.c', dependencies: rig_dep),
  timeout: 120, verbose: true)
