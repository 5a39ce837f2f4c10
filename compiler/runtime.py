"""What the sequencer has no instruction for, written in the subset itself."""


def multiply(a: int, b: int) -> int:
    """By shifts and additions. It is quickest if `b` is the smaller."""
    if b < 0:
        a, b = -a, -b
    product = 0
    while True:
        if b & 1:
            product += a
        b >>= 1
        if b <= 0:
            break
        a += a
    return product
