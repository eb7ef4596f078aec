"""PEST's template, instruction and control files, as the PEST++ manual describes them."""
