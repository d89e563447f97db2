# It holds the stage's own loop, so it is compiled as the AVX2 pipeline is, where there is one.
benchmark('choice', executable('bench_choice', 'bench_choice.c',
    c_args: pipelines.get('avx2', []) + tuning, dependencies: rig_dep),
  timeout: 300, verbose: true)
