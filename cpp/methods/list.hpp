// The methods, each with the number of terms in its interpolant. Each has a file of its name in
// this folder, which defines make_NAME.
#pragma once

#define KERMACK_METHODS(X) X(dopri5, 4) X(dop853, 7) X(rosenbrock, 3)
