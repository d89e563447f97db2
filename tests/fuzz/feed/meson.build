fuzz_feed_lib = static_library('fuzz_feed', 'fuzz.c', 'oracle.c',
  include_directories: test_include, dependencies: [feed_dep, model_dep])

foreach name, source : {'isis': 'isis', 'ospfv2': 'ospfv2', 'ospfv3': 'ospfv3',
                        'bgp_ls': 'bgp', 'sr_policy': 'bgp', 'bgp_routes': 'bgp_routes',
                        'frames': 'frames'}
  seeds = custom_target(output: name + '_seeds', command: [find_program('seeds.py'), name, '@OUTPUT@'],
    build_by_default: true)
  target = executable('fuzz_' + name, 'fuzz_' + source + '.c', include_directories: test_include,
    link_whole: fuzz_feed_lib, link_args: '-fsanitize=fuzzer', dependencies: [feed_dep, model_dep])
  # The decoders log what they refuse; close_fd_mask silences that, and keeps the fuzzer's reports.
  test('fuzz_' + name, target, args: ['-max_total_time=5', '-close_fd_mask=2', seeds],
    suite: 'fuzz', timeout: 120)
endforeach

# The speakers make their own traffic, which the input damages, so there are no seeds.
foreach name : ['fuzz_isis_speaker', 'fuzz_ospf_speaker']
  test(name, executable(name, name + '.c', 'speaker.c', link_args: '-fsanitize=fuzzer',
      dependencies: network_dep),
    args: ['-max_total_time=5', '-close_fd_mask=2', '-max_len=256', '-len_control=0'],
    suite: 'fuzz', timeout: 120)
endforeach
