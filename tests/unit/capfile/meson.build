test('capture', executable('test_capture', 'test_capture.c',
  include_directories: test_include, dependencies: [capfile_dep, cmocka]), suite: 'unit')
