// Every operator of a tape: its name, as Python's table of operators has it, and its value for the
// vectors a, b and c. The functions are in simd/lanes.hpp.
#pragma once

#define KERMACK_OPERATORS(X)                        \
  X(copy, a)                                        \
  X(add, a + b)                                     \
  X(sub, a - b)                                     \
  X(mul, (a * b))                                   \
  X(mul_zero_wins, product_zero_wins(a, b))         \
  X(add_product, fma(b, c, a))                      \
  X(sub_product, fma(-b, c, a))                     \
  X(mul_product, (b * c * a))                       \
  X(div, ratio(a, b))                               \
  X(pow, pow(a, b))                                 \
  X(neg, -a)                                        \
  X(exp, exp(a))                                    \
  X(log, log(a))                                    \
  X(sqrt, sqrt(a))                                  \
  X(sin, sin(a))                                    \
  X(cos, cos(a))                                    \
  X(tanh, tanh(a))                                  \
  X(tan, by_lane(a, ::tan))                         \
  X(asin, by_lane(a, ::asin))                       \
  X(acos, by_lane(a, ::acos))                       \
  X(atan, by_lane(a, ::atan))                       \
  X(sinh, by_lane(a, ::sinh))                       \
  X(cosh, by_lane(a, ::cosh))                       \
  X(asinh, by_lane(a, ::asinh))                     \
  X(acosh, by_lane(a, ::acosh))                     \
  X(atanh, by_lane(a, ::atanh))                     \
  X(lgamma, by_lane(a, log_gamma))                  \
  X(abs, abs(a))                                    \
  X(min, select(equal(a, a), min(a, b), kNaN))      \
  X(max, select(equal(a, a), max(a, b), kNaN))      \
  X(floor, floor(a))                                \
  X(ceil, -floor(-a))                               \
  X(mod, fma(-b, floor(a / b), a))                  \
  X(lt, truth(less(a, b)))                          \
  X(le, truth(at_most(a, b)))                       \
  X(ge, truth(at_most(b, a)))                       \
  X(eq, truth(equal(a, b)))                         \
  X(ne, truth(differs(a, b)))                       \
  X(and_, truth(differs(a, 0.0) & differs(b, 0.0))) \
  X(or_, truth(differs(a, 0.0) | differs(b, 0.0)))  \
  X(not_, truth(equal(a, 0.0)))                     \
  X(if_, select(differs(a, 0.0), b, c))
