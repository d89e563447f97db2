benchmark('fib', executable('bench_fib', 'bench_fib.c', dependencies: rig_dep),
  timeout: 900, verbose: true)
