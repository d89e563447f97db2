test('fuzz_messages', executable('fuzz_messages', 'fuzz_messages.c', dependencies: slowpath_dep,
  link_args: '-fsanitize=fuzzer'),
  args: ['-seed=1', '-max_total_time=5', '-max_len=400'], suite: 'fuzz', timeout: 300)
