"""Call a generated kernel from Python, on one point or on arrays of points."""

import numpy as np

cimport numpy as cnp
from cpython.pycapsule cimport PyCapsule_GetPointer

from hopfgen.errors import InputError

cnp.import_array()

cdef enum:
    MOST_ARGUMENTS = 24


cdef class Kernel:
    """A compiled function. Leading axes of its inputs broadcast, as in a NumPy gufunc.

    `inputs` and `outputs` hold (name, shape, is_complex) for each argument.
    """

    def __init__(self, capsule, tuple inputs, tuple outputs):
        assert len(inputs) + len(outputs) <= MOST_ARGUMENTS
        self.function = <kernel_function>PyCapsule_GetPointer(capsule, b"hopfgen.kernel")
        self.inputs, self.outputs = inputs, outputs

    def __call__(self, *values):
        if len(values) != len(self.inputs):
            raise TypeError(f"expected the arguments {', '.join([a[0] for a in self.inputs])}")
        cdef list arrays = [
            cnp.PyArray_FROM_OTF(value, _type_number(is_complex), cnp.NPY_ARRAY_IN_ARRAY)
            for value, (_, _, is_complex) in zip(values, self.inputs)
        ]
        cdef tuple batch = self._batch_shape(arrays)
        cdef Py_ssize_t point, points = 1
        for length in batch:
            points *= length

        cdef char* pointers[MOST_ARGUMENTS]
        cdef Py_ssize_t strides[MOST_ARGUMENTS]
        cdef int index, count = len(self.inputs) + len(self.outputs)
        cdef cnp.ndarray array
        for index, (_, shape, is_complex) in enumerate(self.inputs + self.outputs):
            if index >= len(values):
                arrays.append(np.empty(batch + shape, complex if is_complex else float))
            array = arrays[index]
            strides[index] = 0
            if batch and array.ndim > len(shape):
                array = arrays[index] = (
                    array if index >= len(values)
                    else np.ascontiguousarray(np.broadcast_to(array, batch + shape))
                )
                strides[index] = cnp.PyArray_NBYTES(array) // max(points, 1)
            pointers[index] = cnp.PyArray_BYTES(array)

        if not batch:
            self.function(<void**>pointers)
        else:
            with nogil:
                for point in range(points):
                    self.function(<void**>pointers)
                    for index in range(count):
                        pointers[index] += strides[index]
        results = tuple([a if a.ndim else a[()] for a in arrays[len(values):]])
        return results if len(results) > 1 else results[0]

    def named(self, *values):
        """Call the kernel, and return its outputs by name."""
        results = self(*values)
        names = [name for name, _, _ in self.outputs]
        return dict(zip(names, results if len(names) > 1 else (results,)))

    cdef tuple _batch_shape(self, list arrays):
        cdef list batches = []
        for array, (name, shape, _) in zip(arrays, self.inputs):
            found = array.shape
            if found != shape:
                leading = len(found) - len(shape)
                if leading < 0 or found[leading:] != shape:
                    raise InputError(f"{name} has shape {found}, but must end in {shape}.")
                batches.append(found[:leading])
        try:
            return np.broadcast_shapes(*batches) if batches else ()
        except ValueError:
            raise InputError(f"arrays of points with shapes {batches} do not match.") from None


cdef inline int _type_number(bint is_complex) noexcept:
    return cnp.NPY_CDOUBLE if is_complex else cnp.NPY_DOUBLE
