test('fuzz_worker', executable('fuzz_worker', 'fuzz_worker.c', dependencies: rig_dep,
  link_args: '-fsanitize=fuzzer'),
  args: ['-seed=1', '-max_total_time=10', '-max_len=2000'], suite: 'fuzz', timeout: 300)
