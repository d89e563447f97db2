fuzz_config = executable('fuzz_config', 'fuzz_config.c', link_args: '-fsanitize=fuzzer',
  dependencies: [model_dep, compiler_dep])

# With the seeds given as files there is no corpus folder, so a run writes nothing into the sources.
seeds = meson.current_source_dir() / 'seeds'
test('fuzz_config', fuzz_config, suite: 'fuzz', timeout: 300,
  args: ['-seed=1', '-runs=20000',
         '-seed_inputs=@0@/every_key.json,@0@/with_patch.txt'.format(seeds)])
