/* The C types of Haskell's basic foreign types, for the C sources of packages. */
#ifndef HSFFI_H
#define HSFFI_H
#include <stdint.h>
typedef uint32_t HsChar;
typedef int64_t HsInt, HsInt64, HsBool;
typedef uint64_t HsWord, HsWord64;
typedef int8_t HsInt8;
typedef int16_t HsInt16;
typedef int32_t HsInt32;
typedef uint8_t HsWord8;
typedef uint16_t HsWord16;
typedef uint32_t HsWord32;
typedef float HsFloat;
typedef double HsDouble;
typedef void *HsPtr, *HsStablePtr;
typedef void (*HsFunPtr)(void);
#define HS_BOOL_FALSE 0
#define HS_BOOL_TRUE 1
#endif
