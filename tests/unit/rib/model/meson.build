model_fixture = static_library('model_fixture', 'fixture.c',
  include_directories: test_include, dependencies: [model_dep, cmocka])
model_tests = {
  'edits': [],
  'entries': [],
  'memory': ['-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=free'],
  'properties': [],
  'refusals': [],
  'services': [],
}
foreach name, link_args : model_tests
  test('model_' + name, executable('test_model_' + name, 'test_' + name + '.c',
    include_directories: test_include, link_with: model_fixture, link_args: link_args,
    dependencies: [model_dep, cmocka]), suite: 'unit', timeout: 120)
endforeach
