test('classify', executable('test_classifier', 'test_classifier.c',
  include_directories: test_include, dependencies: [classify_dep, cmocka]), suite: 'unit')
