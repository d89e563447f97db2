benchmark('shaper_against_rte_sched',
  executable('bench_rte_sched', 'bench_rte_sched.c', dependencies: [shaper_dep, libm]),
  timeout: 120)
