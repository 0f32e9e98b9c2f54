"""Our BCH codes against bchlib, which wraps Linux's. Usage: bchlib_agrees.py SHARED_OBJECT"""

import ctypes
import random
import sys

import bchlib

ours = ctypes.CDLL(sys.argv[1])
rng = random.Random(1)


def complement(data):
    return bytearray(byte ^ 0xFF for byte in data)


def call(function, codeword):
    changed = bytearray(codeword)
    return function((ctypes.c_uint8 * len(changed)).from_buffer(changed)), changed


def their_decode(theirs, codeword):
    data, check = complement(codeword[:512]), complement(codeword[512:])
    flips = theirs.decode(data, check)
    if flips >= 0:
        theirs.correct(data, check)
    return flips, complement(data)


for t in range(1, 9):
    theirs = bchlib.BCH(t, prim_poly=0x201B)
    assert ours.choose(t) == 0
    for data in [b"\xff" * 512, bytes(512), *(rng.randbytes(512) for _ in range(300))]:
        stored = data + complement(theirs.encode(complement(data)))
        assert call(ours.encode, data + bytes(theirs.ecc_bytes)) == (0, stored), t
        for count in range(t + 2):
            damaged = bytearray(stored)
            for bit in rng.sample(range(4096 + 13 * t), count):
                damaged[bit // 8] ^= 0x80 >> bit % 8
            flips, decoded = call(ours.decode, damaged)
            assert count > t or (flips, decoded) == (count, stored), (t, count)
            if flips >= 0:
                assert (flips, decoded[:512]) == their_decode(theirs, damaged), (t, count)
    print(f"bch-{t} agrees with bchlib")
