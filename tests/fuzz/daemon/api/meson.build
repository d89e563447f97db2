seeds = []
foreach name : ['changes', 'counters', 'frames', 'tables']
  seeds += meson.current_source_dir() / 'seeds' / name + '.txt'
endforeach
test('fuzz_socket', executable('fuzz_socket', 'fuzz_socket.c', dependencies: [api_dep, rig_dep],
  link_args: '-fsanitize=fuzzer'),
  args: ['-seed=1', '-max_total_time=10', '-seed_inputs=' + ','.join(seeds)],
  suite: 'fuzz', timeout: 300)
