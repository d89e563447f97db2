/*
 * Warnings of entries that load but could never work, such as one address on two ports. They are no
 * errors, because documents that hold them have always been accepted.
 */
#pragma once

#include "rib/compiler/warnings.h"
#include "rib/model/model.h"

/* Looks only at the entries that `changes` adds or replaces. */
void mistakes_review(const struct model *model, const struct model_changes *changes,
		     struct warnings *warnings);
