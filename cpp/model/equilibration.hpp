#pragma once

#include "model/standard.hpp"

namespace momentlp {

// Powers of two that bring the numbers of a problem near 1. Its z must be standard already.
Units choose_units(const Problem& problem);

}  // namespace momentlp
