test('router_changes', executable('test_changes', 'test_changes.c',
  dependencies: [rig_dep, cmocka],
  link_args: ['-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=reallocarray']),
  suite: 'unit', timeout: 600)
test('router_replanning', executable('test_replanning', 'test_replanning.c',
  dependencies: [rig_dep, cmocka]), suite: 'unit', timeout: 120)
