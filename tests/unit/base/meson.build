foreach name : ['option', 'text', 'txn']
  test('base_' + name, executable('test_' + name, 'test_' + name + '.c',
    include_directories: test_include, dependencies: [net_dep, cmocka]), suite: 'unit')
endforeach
