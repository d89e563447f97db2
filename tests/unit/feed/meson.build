foreach name : ['lsdb', 'document']
  test('feed_' + name, executable('test_feed_' + name, 'test_' + name + '.c',
    include_directories: test_include, dependencies: [feed_dep, cmocka]), suite: 'unit')
endforeach
