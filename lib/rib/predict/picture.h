#pragma once

#include "rib/predict/predict.h"

#define AMOUNT_TEXT_SIZE 24

/* An amount of traffic in three digits, as "0.25", "12.5" or "1.25G". Returns `text`. */
char *amount_format(double amount, char text[AMOUNT_TEXT_SIZE]);

/* Append an SVG that shows the network once for each outcome. Check `out->failed`. */
void prediction_draw(const struct prediction *prediction, struct buffer *out);
