benchmark('updates', executable('bench_updates', 'bench_updates.c', dependencies: rig_dep),
  timeout: 900, verbose: true)
