foreach name : ['sink', 'trial', 'values']
  test('gen_' + name, executable('test_' + name, 'test_' + name + '.c',
    include_directories: test_include, dependencies: [gen_dep, cmocka]), suite: 'unit')
endforeach
