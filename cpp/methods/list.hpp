// The methods. Each has a file of its name in this folder, which defines make_NAME.
#pragma once

#define KERMACK_METHODS(X) X(dopri5) X(dop853) X(rosenbrock)
