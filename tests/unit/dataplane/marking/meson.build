test('marking', executable('test_marking', 'test_marking.c',
  include_directories: test_include, dependencies: [marking_dep, threads, cmocka]), suite: 'unit')
