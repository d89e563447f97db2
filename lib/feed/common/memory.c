#include "feed/common/memory.h"

static bool ran_out;

void memory_note_failure(void)
{
	ran_out = true;
}

bool memory_ran_out(void)
{
	return ran_out;
}

void *memory_get(size_t count, size_t size)
{
	void *memory = calloc(count > 0 ? count : 1, size);

	if (memory == NULL)
		memory_note_failure();
	return memory;
}
