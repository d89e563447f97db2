#include "snapshot/cow.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

/* Stands for every page that has no item yet, so that a lookup need not test for a missing page. */
static const union {
	struct cow_vector vector; /* its size is 0 */
	uint8_t bytes[sizeof(struct cow_vector) + COW_PAGE_ITEMS * sizeof(void *)];
} empty_page;

/* Make `*vector` a private copy that the writer may change, with at least `size` items. */
static bool own(const struct cow_writer *writer, struct cow_vector **vector, size_t size)
{
	struct cow_vector *old = *vector;
	size_t old_size = old != NULL ? old->size : 0;

	if (size <= old_size && old != NULL && old->serial == writer->serial)
		return true;
	size = size <= old_size ? old_size : MAX(size, 2 * old_size);

	struct cow_vector *copy = txn_alloc(writer->txn, sizeof(*copy) + size * sizeof(void *));

	if (copy == NULL)
		return false;
	copy->serial = writer->serial;
	copy->size = size;
	if (old != NULL)
		memcpy(copy->items, old->items, old_size * sizeof(void *));
	if (old != &empty_page.vector)
		txn_retire(writer->txn, old);
	*vector = copy;
	return true;
}

void cow_vector_set(const struct cow_writer *writer, struct cow_vector **vector, uint32_t index,
		    const void *item)
{
	if (own(writer, vector, index + 1))
		(*vector)->items[index] = item;
}

void cow_array_init(const struct cow_writer *writer, struct cow_array *array, uint32_t size)
{
	if (!own(writer, &array->pages, howmany(size, COW_PAGE_ITEMS)))
		return;
	for (size_t i = 0; i < array->pages->size; i++)
		array->pages->items[i] = &empty_page.vector;
}

void cow_array_set(const struct cow_writer *writer, struct cow_array *array, uint32_t index,
		   const void *item)
{
	if (!own(writer, &array->pages, index / COW_PAGE_ITEMS + 1))
		return;

	struct cow_vector **page =
		(struct cow_vector **)&array->pages->items[index / COW_PAGE_ITEMS];

	if (own(writer, page, COW_PAGE_ITEMS))
		(*page)->items[index % COW_PAGE_ITEMS] = item;
}

void cow_array_free(struct cow_array *array)
{
	for (size_t i = 0; array->pages != NULL && i < array->pages->size; i++)
		if (array->pages->items[i] != &empty_page.vector)
			free((void *)array->pages->items[i]);
	free(array->pages);
	array->pages = NULL;
}
