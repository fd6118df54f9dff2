"""Array kernels that several layers share. They know no pyCSEP, files or plots."""
