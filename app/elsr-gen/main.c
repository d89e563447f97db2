#include "gen/gen.h"

int main(int argc, char **argv)
{
	return gen_main(argc, argv);
}
