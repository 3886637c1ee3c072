#include "index/file/page.h"

namespace plwah {

static_assert(BLCKSZ == page_size, "plwah needs the default block size");
static_assert(SizeOfPageHeaderData == page_header_size);
static_assert(InvalidBlockNumber == no_block && MaxOffsetNumber == max_tid_offset);

namespace {

constexpr std::size_t trailer_offset = page_size - sizeof(PageTrailer);

PageHeader header_of(Page page) {
    return reinterpret_cast<PageHeader>(page);
}

Bytes whole_page(Page page) {
    return {reinterpret_cast<const std::byte*>(page), page_size};
}

} // namespace

PageTrailer trailer_of(Page page) {
    if (PageIsNew(page))
        return {.owner = Owner::none, .kind = {}};
    const auto trailer = load<PageTrailer>(whole_page(page), trailer_offset);
    require(header_of(page)->pd_special == trailer_offset &&
                trailer.page_id == PageTrailer::plwah_page,
            "a page is not a plwah page");
    return trailer;
}

Bytes body_of(Page page, Owner owner, PageKind kind) {
    const PageTrailer trailer = trailer_of(page);
    if (trailer.owner != owner)
        throw StaleLink();
    require(trailer.kind == kind, "a link leads to the wrong kind of page");
    const std::size_t end = header_of(page)->pd_lower;
    require(end >= page_header_size && end <= trailer_offset &&
                header_of(page)->pd_upper == trailer_offset,
            "a page has a damaged header");
    return whole_page(page).subspan(page_header_size, end - page_header_size);
}

void format_page(Page page, const PageTrailer& trailer, Bytes body) {
    PageInit(page, page_size, sizeof(PageTrailer));
    set_trailer(page, trailer);
    append_to_body(page, body);
}

void set_trailer(Page page, const PageTrailer& trailer) {
    std::memcpy(page + trailer_offset, &trailer, sizeof(trailer));
}

void append_to_body(Page page, Bytes bytes) {
    PageHeader header = header_of(page);
    require(header->pd_lower + bytes.size() <= trailer_offset, "data does not fit its page");
    if (!bytes.empty())
        std::memcpy(page + header->pd_lower, bytes.data(), bytes.size());
    header->pd_lower += bytes.size();
}

} // namespace plwah
