# specialise(count, function, number, *arguments) calls function(number, *arguments) through a separate copy for each
# number below count. The number is a constant in each copy, so a switch inside the function's loop costs nothing.

cdef extern from * nogil:
    """
    template <int Count, class F> static inline void rf_specialise(int number, F call) {
        if (number == Count - 1) call(std::integral_constant<int, Count - 1>());
        else if constexpr (Count > 1) rf_specialise<Count - 1>(number, call);
    }
    #define RF_SPECIALISE(count, function, number, ...) rf_specialise<count>(number, \\
        [&](auto constant) __attribute__((noinline)) { function(constant, __VA_ARGS__); })
    """
    void specialise "RF_SPECIALISE"(...)
