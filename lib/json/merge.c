#include "json/merge.h"

static void inherit(cJSON *patch, cJSON *target)
{
	if (!cJSON_IsObject(patch) || !cJSON_IsObject(target))
		return;
	for (cJSON *member = target->child, *next; member != NULL; member = next) {
		cJSON *given = cJSON_GetObjectItemCaseSensitive(patch, member->string);

		next = member->next;
		/* A detached member keeps its key. */
		if (given == NULL)
			cJSON_AddItemToArray(patch, cJSON_DetachItemViaPointer(target, member));
		else
			inherit(given, member);
	}
}

/* Arrays are values like any other, so a null inside one stays. */
static void delete_nulls(cJSON *object)
{
	if (!cJSON_IsObject(object))
		return;
	for (cJSON *member = object->child, *next; member != NULL; member = next) {
		next = member->next;
		if (cJSON_IsNull(member))
			cJSON_Delete(cJSON_DetachItemViaPointer(object, member));
		else
			delete_nulls(member);
	}
}

void json_merge_patch(cJSON *patch, cJSON *target)
{
	inherit(patch, target);
	delete_nulls(patch);
}
