benchmark('cycles_per_packet', executable('bench_worker', 'bench_worker.c', dependencies: rig_dep),
  timeout: 600, verbose: true)
