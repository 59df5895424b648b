# `arguments` points to the inputs and then the outputs, in the order of hopfgen.signatures.
ctypedef void (*kernel_function)(void** arguments) noexcept nogil


cdef class Kernel:
    cdef kernel_function function
    cdef readonly tuple inputs, outputs
    cdef tuple _batch_shape(self, list arrays)
