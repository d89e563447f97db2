foreach name : ['read', 'scan']
  test('json_' + name, executable('test_json_' + name, 'test_' + name + '.c',
    include_directories: test_include, dependencies: [json_dep, cmocka]), suite: 'unit')
endforeach
