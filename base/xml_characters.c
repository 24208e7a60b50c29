#include "base/xml_characters.h"
#include "base/error.h"

bool xml_is_name_start(int32_t character) {
    static const int32_t RANGES[][2] = {
        {'a', 'z'},       {'A', 'Z'},       {'_', '_'},       {0xC0, 0xD6},     {0xD8, 0xF6},
        {0xF8, 0x2FF},    {0x370, 0x37D},   {0x37F, 0x1FFF},  {0x200C, 0x200D}, {0x2070, 0x218F},
        {0x2C00, 0x2FEF}, {0x3001, 0xD7FF}, {0xF900, 0xFDCF}, {0xFDF0, 0xFFFD}, {0x10000, 0xEFFFF}};
    for (size_t i = 0; i < (character < 0x80 ? 3 : COUNT_OF(RANGES)); i++)
        if (character >= RANGES[i][0] && character <= RANGES[i][1])
            return true;
    return false;
}

bool xml_is_name_character(int32_t character) {
    return xml_is_name_start(character) || character == '-' || character == '.' ||
           (character >= '0' && character <= '9') || character == 0xB7 ||
           (character >= 0x300 && character <= 0x36F) || character == 0x203F || character == 0x2040;
}

size_t xml_name_length(Text text) {
    size_t length = 0;
    for (Text rest = text; rest.length; length = text.length - rest.length)
        if (!(length ? xml_is_name_character : xml_is_name_start)(text_next_character(&rest)))
            break;
    return length;
}
