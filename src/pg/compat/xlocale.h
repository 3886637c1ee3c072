// A server that was built against a glibc older than 2.26, as conda-forge's is, has its headers
// include this one. Later versions of glibc have dropped it. The system's own is found first.
#pragma once

#include <locale.h>
