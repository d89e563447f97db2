test('placement', executable('test_placement', 'test_placement.c',
  include_directories: test_include, dependencies: [placement_dep, cmocka]), suite: 'unit',
  timeout: 120)
