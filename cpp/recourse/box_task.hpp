#pragma once

#include "recourse/boxes.hpp"

namespace momentlp::recourse {

// One thread's share of a round: a depth-first search of bounded size under each of its boxes.
class Boxes::Task {
 public:
  explicit Task(const Boxes& evaluator);

  void explore(const Box& box);

  Sums sums;
  BoxStatistics statistics;
  std::vector<Box> unfinished, missed;
  std::vector<std::pair<Index, Slot>> group_pieces;

 private:
  // A range of broken_: the conditions of one piece that fail somewhere in a box.
  struct Run {
    std::size_t begin, end;
  };
  struct Split {
    Index block = -1, at = 0;
    bool lower = true, upper = true;  // The parts to visit.
  };

  void visit(Slot hint, const Run* known, bool solved);
  bool scan(const Piece& piece, const Run* known, bool solved);
  Slot search(Guess& guess);
  Split choose(const Piece& piece, Run run, bool worse_only) const;
  void descend(Split split, Slot hint, const Run* known);
  void count(const Piece& piece, bool open);
  double variance(const Piece& piece);
  Box here(Slot hint) const { return {cursor_.path(), box_->group, hint}; }

  const Boxes& evaluator_;
  const Pool& pool_;
  Cursor cursor_;
  Workspace work_;
  const Box* box_ = nullptr;
  double last_box_ = 0;
  std::size_t last_miss_ = 0;
  struct Broken {
    Index condition;
    double least, at_mean;
  };
  std::vector<Broken> broken_;
};

}  // namespace momentlp::recourse
