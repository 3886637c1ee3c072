// The layout that all pages share: PostgreSQL's header, a body that ends at pd_lower, and a trailer
// in the special space that names the page's owner and kind. The rest is the standard hole, which
// WAL leaves out. The functions that take a Page need its buffer to be locked.
#pragma once

#include "index/format/format.h"
#include "pg/postgres.h"

extern "C" {
#include "storage/bufpage.h"
}

namespace plwah {

// A link led to a page with another owner, or past the end of the file. For a reader whose manifest
// has since been replaced, the page was reused or truncated away, and read_consistently restarts
// it. For anyone else it means corruption.
class StaleLink : public Malformed {
  public:
    explicit StaleLink(const char* fault = "a link leads to a page with another owner")
        : Malformed(fault) {}
};

// These check the page and throw Malformed, or StaleLink for another owner than the expected one. A
// page that was never written has Owner::none.
PageTrailer trailer_of(Page page);
Bytes body_of(Page page, Owner owner, PageKind kind);

void format_page(Page page, const PageTrailer& trailer, Bytes body);
void set_trailer(Page page, const PageTrailer& trailer);
void append_to_body(Page page, Bytes bytes);

// A private copy of a page. Readers work on copies, so that they hold no pin or lock while they
// call comparison functions or return rows.
class PageCopy {
  public:
    PageCopy() {} // NOLINT(modernize-use-equals-default): leaves the bytes alone

    void assign(BlockNumber block, const PageTrailer& trailer, Bytes body) {
        block_ = block;
        trailer_ = trailer;
        size_ = body.size();
        std::memcpy(body_, body.data(), size_);
    }

    BlockNumber block() const { return block_; }
    const PageTrailer& trailer() const { return trailer_; }
    Bytes body() const { return {body_, size_}; }

  private:
    BlockNumber block_ = no_block;
    std::uint32_t size_ = 0;
    PageTrailer trailer_{};
    alignas(8) std::byte body_[page_capacity];
};

} // namespace plwah
