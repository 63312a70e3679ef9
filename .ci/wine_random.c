/* Windows has bcryptprimitives.dll, and Wine 8 does not. Extensions in Rust, such as polars, need this one function of it. */
#include <windows.h>
#include <ntsecapi.h>

__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE bytes, SIZE_T count) { return RtlGenRandom(bytes, (ULONG)count); }
