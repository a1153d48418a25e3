/* MSVC reads this first in every module. The error bounds assume that each operation rounds once,
   and before Visual Studio 2022 even /fp:precise would fuse a product with a sum. */
#pragma fp_contract(off)
