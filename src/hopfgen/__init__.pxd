# Lets generated modules cimport from this package.
