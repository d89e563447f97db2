test('shaper', executable('test_shaper', 'test_shaper.c', 'simulation.c',
  include_directories: test_include, dependencies: [shaper_dep, cmocka]),
  suite: 'unit', timeout: 120)
