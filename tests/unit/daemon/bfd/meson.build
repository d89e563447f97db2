test('bfd', executable('test_bfd', 'test_bfd.c',
  include_directories: test_include, dependencies: [bfd_dep, cmocka]), suite: 'unit')
